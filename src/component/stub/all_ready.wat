;; The body of `poll`, whose parameters are the address and the length of a list of borrowed handles. It
;; drops each, and writes its position in its place. As WASI says, an empty list traps.
(local $position i32) (local $address i32)
(if (i32.eqz (local.get 1)) (then unreachable))
(loop $next
  (local.set $address (i32.add (local.get 0) (i32.shl (local.get $position) (i32.const 2))))
  (call $drop (i32.load (local.get $address)))
  (i32.store (local.get $address) (local.get $position))
  (local.set $position (i32.add (local.get $position) (i32.const 1)))
  (br_if $next (i32.lt_u (local.get $position) (local.get 1))))
(i32.store (i32.const 0) (local.get 0))
(i32.store (i32.const 4) (local.get 1))
(i32.const 0)
