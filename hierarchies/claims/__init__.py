"""Deciding an inequality under hypotheses: a certificate, or an exact counterexample."""
