;; The memory of a stub, and the allocator that its callers use for arguments. No stub reads the text or
;; the bytes that it is given, so a block that is reallocated need not keep its contents.

(memory (export "memory") 1)

;; The first 1,024 bytes are for a result.
(global $next (mut i32) (i32.const 1024))

(func $reset (global.set $next (i32.const 1024)))

(func $allocate (param $size i64) (result i32) (local $start i32) (local $end i64) (local $pages i64)
  (local.set $start (global.get $next))
  (local.set $end (i64.and (i64.add (i64.add (i64.extend_i32_u (local.get $start)) (local.get $size)) (i64.const 7))
                           (i64.const -8)))
  (if (i32.or (i64.gt_u (local.get $size) (i64.const 0xffff0000)) (i64.gt_u (local.get $end) (i64.const 0xffff0000)))
    (then unreachable))
  (local.set $pages (i64.sub (i64.shr_u (i64.add (local.get $end) (i64.const 0xffff)) (i64.const 16))
                             (i64.extend_i32_u (memory.size))))
  (if (i64.gt_s (local.get $pages) (i64.const 0))
    (then (if (i32.eq (memory.grow (i32.wrap_i64 (local.get $pages))) (i32.const -1)) (then unreachable))))
  (global.set $next (i32.wrap_i64 (local.get $end)))
  (local.get $start))

(func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
  (call $allocate (i64.extend_i32_u (local.get $size))))
