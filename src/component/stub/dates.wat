;; The results of the wall clock.

(func $date (param $nanoseconds i64) (result i32)
  (i64.store (i32.const 0) (i64.div_u (local.get $nanoseconds) (i64.const 1000000000)))
  (i64.store32 (i32.const 8) (i64.rem_u (local.get $nanoseconds) (i64.const 1000000000)))
  (i32.const 0))

;; An offset of 0, the name "UTC", and no daylight saving time.
(func $utc (result i32)
  (i32.store (i32.const 0) (i32.const 0))
  (i32.store (i32.const 4) (i32.const 16))
  (i32.store (i32.const 8) (i32.const 3))
  (i32.store (i32.const 12) (i32.const 0))
  (i32.store (i32.const 16) (i32.const 0x435455))
  (i32.const 0))
