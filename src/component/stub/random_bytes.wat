;; The body of `get-random-bytes`, whose parameter is their number. A block is a whole number of words.
(local $address i32)
(i32.store (i32.const 0) (local.tee $address (call $allocate (local.get 0))))
(i64.store32 (i32.const 4) (local.get 0))
(block $filled
  (loop $word
    (br_if $filled (i32.ge_u (local.get $address) (global.get $next)))
    (i64.store (local.get $address) (call $random))
    (local.set $address (i32.add (local.get $address) (i32.const 8)))
    (br $word)))
(i32.const 0)
