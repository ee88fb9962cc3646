; Asks for two factors of 17 bits. There are none, since the number is prime, so the solver has to
; rule out every pair.
(set-logic QF_BV)
(declare-const p (_ BitVec 17))
(declare-const q (_ BitVec 17))
(assert (= (bvmul ((_ zero_extend 17) p) ((_ zero_extend 17) q)) (_ bv4294967291 34)))
(assert (bvule p q))
(check-sat)
