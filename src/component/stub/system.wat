;; The state that all stubs share. `system.rs` adds the resources.

(core module $state (@name "bindery:empty")
  (global $now (mut i64) (i64.const 0))
  (global $seed (mut i64) (i64.const 0))

  ;; Moves the clock on to $least if it is earlier, and then by $step. It stops at its largest value.
  (func (export "clock") (param $least i64) (param $step i64) (result i64) (local $later i64)
    (if (i64.gt_u (local.get $least) (global.get $now)) (then (global.set $now (local.get $least))))
    (local.set $later (i64.add (global.get $now) (local.get $step)))
    (global.set $now (select (local.get $later) (i64.const -1) (i64.ge_u (local.get $later) (global.get $now))))
    (global.get $now))

  ;; The SplitMix64 generator.
  (func (export "random") (result i64) (local $bits i64)
    (global.set $seed (local.tee $bits (i64.add (global.get $seed) (i64.const 0x9e3779b97f4a7c15))))
    (local.set $bits (i64.mul (i64.xor (local.get $bits) (i64.shr_u (local.get $bits) (i64.const 30)))
                              (i64.const 0xbf58476d1ce4e5b9)))
    (local.set $bits (i64.mul (i64.xor (local.get $bits) (i64.shr_u (local.get $bits) (i64.const 27)))
                              (i64.const 0x94d049bb133111eb)))
    (i64.xor (local.get $bits) (i64.shr_u (local.get $bits) (i64.const 31)))))
(core instance $state (instantiate $state))

(func (export "clock") (param "least" u64) (param "step" u64) (result u64) (canon lift (core func $state "clock")))
(func (export "random") (result u64) (canon lift (core func $state "random")))
