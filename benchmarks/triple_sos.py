"""Triple-SOS on the claims of standard input, in its own environment, for so many CPU seconds each."""

import json
import signal
import sys
import time


def _give_up(*_):
    raise KeyboardInterrupt  # which it does not catch


def _proves(case):
    import sympy
    from triples import sum_of_squares

    def difference(text):
        """The greater side less the smaller, and whether they are to be equal."""
        sense = next(sense for sense in ("==", ">=", "<=", ">", "<") if sense in text)
        left, right = (sympy.sympify(side, names, rational=True) for side in text.split(sense))
        return right - left if "<" in sense else left - right, sense == "=="

    names = {name: sympy.Symbol(name) for name in case["variables"]}
    given = list(map(difference, case["given"]))
    inequalities, equalities = (
        [p for p, is_eq in given if is_eq == kind] for kind in (False, True)
    )
    goal = difference(case["claim"])[0]
    return sum_of_squares(goal, inequalities, equalities) is not None


def main(limit):
    signal.signal(signal.SIGPROF, _give_up)
    _proves({"claim": "x^2 + 1 >= x", "given": [], "variables": ["x"]})
    for line in sys.stdin:
        start = time.process_time()
        try:
            signal.setitimer(signal.ITIMER_PROF, limit, 0.1)
            is_proved = _proves(json.loads(line))
            signal.setitimer(signal.ITIMER_PROF, 0)
        except (KeyboardInterrupt, Exception):
            signal.setitimer(signal.ITIMER_PROF, 0)
            is_proved = False
        print(json.dumps([is_proved, time.process_time() - start]), flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]))
