;; The fixed part of the empty system. `empty.rs` adds the caller's memory, and the globals $clock
;; and $seed. A function that gives an `i32` gives one of WASI's error numbers, where 0 is success.

;; Sets so many bytes to zero. `memory.fill` would need a feature that the program may do without.
(func $clear (param $address i32) (param $length i32)
  (loop $next
    (i32.store8 (local.get $address) (i32.const 0))
    (local.set $address (i32.add (local.get $address) (i32.const 1)))
    (br_if $next (local.tee $length (i32.sub (local.get $length) (i32.const 1))))))

;; Each reading moves the one clock forward by a microsecond, so that it is never 0 and never stands.
(func $read_clock (param $result i32)
  (global.set $clock (i64.add (global.get $clock) (i64.const 1000)))
  (i64.store (local.get $result) (global.get $clock)))

;; Reports that every byte was written. Reporting fewer would make the caller try again for ever.
(func $discard (param $iovec i32) (param $count i32) (param $result i32) (local $total i32) (local $sum i32)
  (block $end
    (loop $next
      (br_if $end (i32.eqz (local.get $count)))
      (local.set $sum (i32.add (local.get $total) (i32.load offset=4 (local.get $iovec))))
      (br_if $end (i32.lt_u (local.get $sum) (local.get $total)))
      (local.set $total (local.get $sum))
      (local.set $iovec (i32.add (local.get $iovec) (i32.const 8)))
      (local.set $count (i32.sub (local.get $count) (i32.const 1)))
      (br $next)))
  (i32.store (local.get $result) (local.get $total)))

;; The SplitMix64 generator, of whose every output one byte is used.
(func $fill_at_random (param $address i32) (param $length i32) (local $bits i64)
  (loop $next
    (if (i32.eqz (local.get $length)) (then (return)))
    (global.set $seed (local.tee $bits (i64.add (global.get $seed) (i64.const 0x9e3779b97f4a7c15))))
    (local.set $bits (i64.mul (i64.xor (local.get $bits) (i64.shr_u (local.get $bits) (i64.const 30)))
                              (i64.const 0xbf58476d1ce4e5b9)))
    (local.set $bits (i64.mul (i64.xor (local.get $bits) (i64.shr_u (local.get $bits) (i64.const 27)))
                              (i64.const 0x94d049bb133111eb)))
    (i64.store8 (local.get $address) (i64.xor (local.get $bits) (i64.shr_u (local.get $bits) (i64.const 31))))
    (local.set $address (i32.add (local.get $address) (i32.const 1)))
    (local.set $length (i32.sub (local.get $length) (i32.const 1)))
    (br $next)))

;; How long until a subscription is ready. Its kind is at offset 8, and is 0 for a clock, whose id is
;; at $clock_offset. A descriptor is ready at once.
(func $delay (param $subscription i32) (param $clock_offset i32) (result i64) (local $fields i32) (local $time i64)
  (if (i32.load8_u offset=8 (local.get $subscription)) (then (return (i64.const 0))))
  (local.set $fields (i32.add (local.get $subscription) (local.get $clock_offset)))
  (local.set $time (i64.load offset=8 (local.get $fields)))
  ;; The lowest flag says that the time is absolute.
  (if (i32.eqz (i32.and (i32.load16_u offset=24 (local.get $fields)) (i32.const 1)))
    (then (return (local.get $time))))
  (select (i64.sub (local.get $time) (global.get $clock)) (i64.const 0)
          (i64.gt_u (local.get $time) (global.get $clock))))

;; Reports the subscriptions that are ready first, and moves the clock forward in place of sleeping.
(func $poll (param $first i32) (param $event i32) (param $count i32) (param $result i32)
            (param $size i32) (param $clock_offset i32) (result i32)
  (local $at i32) (local $end i32) (local $shortest i64) (local $delay i64)
  (local $ready i32) (local $kind i32) (local $error i32) (local $user_data i64)
  (if (i32.eqz (local.get $count)) (then (return (i32.const 28 (; EINVAL ;)))))
  (local.set $end (i32.add (local.get $first) (i32.mul (local.get $count) (local.get $size))))

  (local.set $shortest (i64.const -1))
  (local.set $at (local.get $first))
  (loop $find
    (local.set $delay (call $delay (local.get $at) (local.get $clock_offset)))
    (if (i64.lt_u (local.get $delay) (local.get $shortest)) (then (local.set $shortest (local.get $delay))))
    (br_if $find (i32.lt_u (local.tee $at (i32.add (local.get $at) (local.get $size))) (local.get $end))))

  (local.set $at (local.get $first))
  (loop $report
    (if (i64.eq (call $delay (local.get $at) (local.get $clock_offset)) (local.get $shortest))
      (then
        (local.set $user_data (i64.load (local.get $at)))
        (local.set $kind (i32.load8_u offset=8 (local.get $at)))
        (local.set $error (select (i32.const 8 (; EBADF ;)) (i32.const 0)
          (i32.and (i32.ne (local.get $kind) (i32.const 0))
                   (i32.gt_u (i32.load offset=16 (local.get $at)) (i32.const 2)))))
        (call $clear (local.get $event) (i32.const 32))
        (i64.store (local.get $event) (local.get $user_data))
        (i32.store16 offset=8 (local.get $event) (local.get $error))
        (i32.store8 offset=10 (local.get $event) (local.get $kind))
        (local.set $event (i32.add (local.get $event) (i32.const 32)))
        (local.set $ready (i32.add (local.get $ready) (i32.const 1)))))
    (br_if $report (i32.lt_u (local.tee $at (i32.add (local.get $at) (local.get $size))) (local.get $end))))
  (i32.store (local.get $result) (local.get $ready))

  ;; A sleep for ever stops short of 2^63, so that the clock never wraps or turns negative.
  (local.set $delay (i64.sub (i64.const 0x7000000000000000) (global.get $clock)))
  (if (i64.gt_s (local.get $delay) (i64.const 0))
    (then (global.set $clock (i64.add (global.get $clock)
      (select (local.get $shortest) (local.get $delay) (i64.lt_u (local.get $shortest) (local.get $delay)))))))
  (i32.const 0))
