(* Written by gddsos. The claim is the theorem at the end. First comes a small checker of
   polynomial inequalities with the proof that it is sound, then one lemma for each step. *)
Require Import QArith Qreals Reals Lia Lra List Bool EnvRing.
Import ListNotations.
Local Open Scope R_scope.

Definition expr := PExpr Q.
Definition K (n : Z) (d : positive) : expr := PEc (Qmake n d).
Definition X (j : positive) : expr := PEX j.
Definition Add : expr -> expr -> expr := @PEadd Q.
Definition Sub : expr -> expr -> expr := @PEsub Q.
Definition Mul : expr -> expr -> expr := @PEmul Q.
Definition Opp : expr -> expr := @PEopp Q.
Definition Pow (e : expr) (n : N) : expr := PEpow e n.
Definition T (c : Z) (m : list positive) := fold_right (fun j => Mul (X j)) (K c 1) m.
Definition Poly (d : positive) (ts : list expr) := Mul (K 1 d) (fold_right Add (K 0 1) ts).

Definition number (q : Q) :=
  match Qden q with 1%positive => IZR (Qnum q) | d => IZR (Qnum q) / IZR (Zpos d) end.
Definition pick {A} (l : list A) (d : A) (j : positive) := List.nth (pred (Pos.to_nat j)) l d.
Definition eval (l : list R) : expr -> R :=
  PEeval Rplus Rmult Rminus Ropp number N.to_nat pow (pick l 0).
Definition normal : expr -> Pol Q := norm_aux 0%Q 1%Q Qplus' Qmult' Qminus' Qopp Qeq_bool.
Definition same (a b : expr) := Peq Qeq_bool (normal a) (normal b).

Lemma number_Q2R q : number q = Q2R q.
Proof. destruct q as [n [d|d|]]; unfold number, Q2R; simpl; try reflexivity. field. Qed.

Lemma morphism :
  ring_morph 0 1 Rplus Rmult Rminus Ropp eq 0%Q 1%Q Qplus' Qmult' Qminus' Qopp Qeq_bool number.
Proof.
  constructor; try reflexivity; intros; rewrite !number_Q2R.
  - rewrite <- Q2R_plus. apply Qeq_eqR, Qred_correct.
  - rewrite <- Q2R_minus. apply Qeq_eqR, Qred_correct.
  - rewrite <- Q2R_mult. apply Qeq_eqR, Qred_correct.
  - apply Q2R_opp.
  - now apply Qeq_eqR, Qeq_bool_eq.
Qed.

Lemma same_sound l a b : same a b = true -> eval l a = eval l b.
Proof.
  pose proof (Eqsth R) as S. pose proof (Eq_ext Rplus Rmult Ropp) as E.
  intro H. unfold eval.
  rewrite !(norm_aux_spec S E (Rth_ARth S E RTheory) morphism R_power_theory).
  exact (Peq_ok S E morphism _ _ H _).
Qed.

Fixpoint put (images : list expr) (e : expr) : expr :=
  match e with
  | PEc c => PEc c
  | PEX j => pick images (K 0 1) j
  | PEadd a b => PEadd (put images a) (put images b)
  | PEsub a b => PEsub (put images a) (put images b)
  | PEmul a b => PEmul (put images a) (put images b)
  | PEopp a => PEopp (put images a)
  | PEpow a n => PEpow (put images a) n
  end.

Lemma put_sound l images e : eval l (put images e) = eval (map (eval l) images) e.
Proof.
  induction e; try (unfold eval in *; simpl; congruence).
  symmetry. exact (map_nth (eval l) images (K 0 1) _).
Qed.

(* The facts are expressions that are >= 0. A sign builds another such expression from them. *)
Inductive sign :=
  | Fact (k : positive) | Num (n : N) (d : positive) | Square (e : expr)
  | Plus (s t : sign) | Times (s t : sign) | Null (s t : sign) (e : expr).
Definition Sum := fold_right Plus (Num 0 1).
Definition Product := fold_right Times (Num 1 1).

Fixpoint value (facts : list expr) (s : sign) : expr :=
  match s with
  | Fact k => pick facts (K 0 1) k
  | Num n d => K (Z.of_N n) d
  | Square e => Pow e 2
  | Plus s t => Add (value facts s) (value facts t)
  | Times s t => Mul (value facts s) (value facts t)
  | Null s t e => if same (value facts s) (Opp (value facts t)) then Mul (value facts s) e else K 0 1
  end.

Definition all_hold l := Forall (fun f => 0 <= eval l f).

Lemma value_sound l facts s : all_hold l facts -> 0 <= eval l (value facts s).
Proof.
  intro H. induction s; simpl value.
  - unfold pick. destruct (nth_in_or_default (pred (Pos.to_nat k)) facts (K 0 1)) as [I | ->].
    + exact (proj1 (Forall_forall _ _) H _ I).
    + apply Rle_refl.
  - change (0 <= number (Z.of_N n # d)). rewrite number_Q2R. apply Rmult_le_pos.
    + apply IZR_le, N2Z.is_nonneg.
    + left. now apply Rinv_0_lt_compat, IZR_lt.
  - exact (pow2_ge_0 (eval l e)).
  - now apply Rplus_le_le_0_compat.
  - now apply Rmult_le_pos.
  - destruct (same _ _) eqn:E; [| apply Rle_refl]. apply (same_sound l) in E.
    change (eval l (value facts s1) = - eval l (value facts s2)) in E.
    change (0 <= eval l (value facts s1) * eval l e).
    replace (eval l (value facts s1)) with 0; lra.
Qed.

Definition total := fold_right Add (K 0 1).
Definition product := fold_right Mul (K 1 1).
Definition copies (t : expr) := map (fun _ : expr => t).

(* The inequality of the arithmetic and geometric means, from 1 + x <= exp x. *)
Lemma means l us t : all_hold l us -> us <> [] ->
  0 <= eval l (product us) - eval l (product (copies t us)) ->
  0 <= eval l (total us) - eval l (total (copies t us)).
Proof.
  intros H _. set (x := eval l t).
  assert (B : forall v, all_hold l v ->
    let s := eval l (total v) - eval l (total (copies t v)) in
    let p := eval l (product v) in let q := eval l (product (copies t v)) in
    (x <= 0 -> 0 <= s) /\ (0 < x -> 0 < q /\ 0 <= p <= q * exp (s / x))).
  { induction 1 as [| u v U _ [I J]]; unfold eval in *; simpl in *; fold x.
    - change (number 0) with 0. change (number 1) with 1.
      replace ((0 - 0) / x) with 0 by (unfold Rdiv; ring). rewrite exp_0. lra.
    - split; intro P; [specialize (I P); lra |]. destruct (J P) as (A & B & C). clear I J.
      split; [now apply Rmult_lt_0_compat |]. split; [now apply Rmult_le_pos |].
      match goal with |- ?u * _ <= x * ?q * exp ((_ + ?a - (x + ?b)) / x) =>
        replace ((u + a - (x + b)) / x) with (u / x - 1 + (a - b) / x) by (field; lra);
        rewrite exp_plus;
        apply Rle_trans with (x * exp (u / x - 1) * (q * exp ((a - b) / x))); [| right; ring];
        apply Rmult_le_compat; trivial;
        apply Rle_trans with (x * (1 + (u / x - 1))); [right; field; lra |] end.
      apply Rmult_le_compat_l; [lra | apply exp_ineq1_le]. }
  destruct (B us H) as [I J]. intro G. destruct (Rle_or_lt x 0) as [P | P]; [auto |].
  destruct (J P) as (A & _ & C). apply Rnot_lt_le. intro N.
  apply (Rmult_lt_compat_r (/ x)) in N; [| now apply Rinv_0_lt_compat].
  apply exp_increasing in N. rewrite Rmult_0_l, exp_0 in N.
  apply (Rmult_lt_compat_l _ _ _ A) in N. unfold Rdiv in C. lra.
Qed.

(* A variable that is >= 0 is a power of another one. *)
Fixpoint raise (j n : positive) (e : expr) : expr :=
  match e with
  | PEc c => PEc c
  | PEX i => if Pos.eqb i j then PEpow (PEX i) (Npos n) else PEX i
  | PEadd a b => PEadd (raise j n a) (raise j n b)
  | PEsub a b => PEsub (raise j n a) (raise j n b)
  | PEmul a b => PEmul (raise j n a) (raise j n b)
  | PEopp a => PEopp (raise j n a)
  | PEpow a k => PEpow (raise j n a) k
  end.

Lemma root x n : 0 <= x -> exists r, 0 <= r /\ r ^ Pos.to_nat n = x.
Proof.
  pose proof (Pos2Nat.is_pos n) as N. intros [P | <-].
  - exists (Rpower x (/ INR (Pos.to_nat n))). split; [left; apply exp_pos |].
    rewrite <- Rpower_pow, Rpower_mult, Rinv_l by (apply exp_pos || now apply not_0_INR, Nat.neq_0_lt_0).
    now apply Rpower_1.
  - exists 0. split; [lra | now apply pow_i].
Qed.

Lemma changed (r : R) k : forall l, exists m, forall i,
  List.nth i m 0 = if Nat.eqb i k then r else List.nth i l 0.
Proof.
  induction k as [| k I]; intro l.
  - exists (r :: List.tl l). intros [| i]; destruct l; trivial. now destruct i.
  - destruct (I (List.tl l)) as [m M]. exists (List.hd 0 l :: m).
    intros [| i]; destruct l; simpl; rewrite ?M; trivial. now destruct i.
Qed.

Lemma raised l j n : 0 <= eval l (X j) ->
  exists m, 0 <= eval m (X j) /\ forall e, eval m (raise j n e) = eval l e.
Proof.
  intro H. destruct (root _ n H) as (r & A & B).
  destruct (changed r (pred (Pos.to_nat j)) l) as [m M]. exists m.
  assert (J : pick m 0 j = r) by (unfold pick; now rewrite M, Nat.eqb_refl).
  split; [now rewrite <- J in A |].
  induction e; try (unfold eval in *; simpl; congruence). simpl raise.
  destruct (Pos.eqb_spec p j) as [-> | D].
  - now rewrite <- J in B.
  - change (pick m 0 p = pick l 0 p). unfold pick. rewrite M.
    destruct (Nat.eqb_spec (pred (Pos.to_nat p)) (pred (Pos.to_nat j))); [lia | trivial].
Qed.

Definition sequent := (list expr * expr)%type.
Definition holds (c : sequent) := forall l, all_hold l (fst c) -> 0 <= eval l (snd c).

(* Each rule but the first two appends a fact. Cases gives its first proof the goal g * m. *)
Inductive proof :=
  | Equals (s : sign)
  | Absurd (s : sign)
  | Cases (e m : expr) (p q : proof)
  | Means (u : sign) (us : list sign) (t : expr) (s : sign) (p : proof)
  | Root (j n : positive) (s : sign) (p : proof)
  | Use (k : positive) (images : list expr) (premises : list sign) (p : proof).

Fixpoint all_same (a b : list expr) :=
  match a, b with [], _ => true | x :: a, y :: b => same x y && all_same a b | _, _ => false end.

Fixpoint check (known : list sequent) (facts : list expr) (goal : expr) (p : proof) : bool :=
  match p with
  | Equals s => same goal (value facts s)
  | Absurd s => same (K (-1) 1) (value facts s)
  | Cases e m p q => (same m e || same m (K 1 1))
      && check known (facts ++ [e]) (Mul goal m) p && check known (facts ++ [Opp e]) goal q
  | Means u us t s p => let vs := map (value facts) (u :: us) in
      same (Sub (product vs) (product (copies t vs))) (value facts s)
      && check known (facts ++ [Sub (total vs) (total (copies t vs))]) goal p
  | Root j n s p => same (X j) (value facts s)
      && check known (map (raise j n) facts ++ [X j]) (raise j n goal) p
  | Use k images premises p => let c := pick known ([], K 0 1) k in
      all_same (map (put images) (fst c)) (map (value facts) premises)
      && check known (facts ++ [put images (snd c)]) goal p
  end.

Lemma append l facts e : all_hold l facts -> 0 <= eval l e -> all_hold l (facts ++ [e]).
Proof. intros. apply Forall_app. auto. Qed.

Lemma check_sound known p c :
  Forall holds known -> check known (fst c) (snd c) p = true -> holds c.
Proof.
  destruct c as [facts goal]. intros L C l. simpl in *. revert l facts goal C.
  induction p; intros l facts goal C H; cbn [check] in C;
    repeat (apply andb_prop in C; destruct C as [C ?]).
  - rewrite (same_sound l _ _ C). now apply value_sound.
  - apply (value_sound l facts s) in H. rewrite <- (same_sound l _ _ C) in H.
    change (0 <= -1) in H. lra.
  - destruct (Rlt_or_le 0 (eval l e)) as [P | P].
    + assert (0 < eval l m).
      { apply orb_prop in C. destruct C as [C | C]; rewrite (same_sound l _ _ C); trivial.
        exact Rlt_0_1. }
      apply Rmult_le_reg_r with (eval l m); trivial. rewrite Rmult_0_l.
      apply (IHp1 _ _ _ H1), append; trivial. now left.
    + apply (IHp2 _ _ _ H0), append; trivial. change (0 <= - eval l e). lra.
  - apply (IHp _ _ _ H0), append; trivial. apply means.
    + apply Forall_map, Forall_forall. intros. now apply value_sound.
    + discriminate.
    + apply (value_sound l facts s) in H. now rewrite <- (same_sound l _ _ C) in H.
  - destruct (raised l j n) as (m & A & E).
    + rewrite (same_sound l _ _ C). now apply value_sound.
    + rewrite <- E. apply (IHp _ _ _ H0), append; trivial.
      apply Forall_map. revert H. apply Forall_impl. intro. now rewrite E.
  - apply (IHp _ _ _ H0), append; trivial. rewrite put_sound. clear H0 IHp.
    assert (G : holds (pick known ([], K 0 1) k)).
    { unfold pick.
      destruct (nth_in_or_default (pred (Pos.to_nat k)) known ([], K 0 1)) as [I | E].
      - exact (proj1 (Forall_forall _ _) L _ I).
      - unfold sequent in *. rewrite E. intros ? _. apply Rle_refl. }
    apply G. clear G. revert premises C. unfold sequent in *.
    induction (fst (pick known ([], K 0 1) k)) as [| f fs I]; intros [| s ss] C;
      try discriminate; constructor; simpl in C; apply andb_prop in C; destruct C as [C D].
    + rewrite <- put_sound, (same_sound l _ _ C). now apply value_sound.
    + exact (I _ D).
Qed.

Definition none := Forall_nil holds.
Definition also {c cs} := @Forall_cons _ holds c cs.

(* The facts about what was typed. *)
Lemma of_le a b : a <= b -> 0 <= b - a. Proof. lra. Qed.
Lemma of_lt a b : a < b -> 0 <= b - a. Proof. lra. Qed.
Lemma of_ge a b : b >= a -> 0 <= b - a. Proof. lra. Qed.
Lemma of_gt a b : b > a -> 0 <= b - a. Proof. lra. Qed.
Lemma of_eq a b : b = a -> 0 <= b - a. Proof. lra. Qed.
Lemma apart a b : a < b -> b - a <> 0. Proof. lra. Qed.
Lemma to_le a b m : 0 <= m -> 0 <= b - a - m -> a <= b. Proof. lra. Qed.
Lemma to_ge a b m : 0 <= m -> 0 <= b - a - m -> b >= a. Proof. lra. Qed.
Lemma to_lt a b m : 0 < m -> 0 <= b - a - m -> a < b. Proof. lra. Qed.
Lemma to_gt a b m : 0 < m -> 0 <= b - a - m -> b > a. Proof. lra. Qed.
Lemma abs_above a : a <= Rabs a. Proof. apply Rle_abs. Qed.
Lemma abs_above' a : - a <= Rabs a. Proof. rewrite <- Rabs_Ropp. apply Rle_abs. Qed.
Lemma abs_either a : (Rabs a - a) * (Rabs a - - a) = 0.
Proof. unfold Rabs. destruct Rcase_abs; ring. Qed.
Lemma max_either a b : (Rmax a b - a) * (Rmax a b - b) = 0.
Proof. unfold Rmax. destruct Rle_dec; ring. Qed.
Lemma min_either a b : (Rmin a b - a) * (Rmin a b - b) = 0.
Proof. unfold Rmin. destruct Rle_dec; ring. Qed.
