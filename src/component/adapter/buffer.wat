;; An adapter's memory. The values of one call are allocated one after another, and freed together.
(module
  (memory (export "memory") 1)
  ;; The first eight bytes hold the result of `get`.
  (global $free (mut i64) (i64.const 8))

  (func (export "realloc") (param $old i32) (param $old_size i32) (param $align i32) (param $size i32) (result i32)
    (local $start i64) (local $missing_pages i64)
    ;; No type needs more alignment than 8.
    (local.set $start (i64.and (i64.add (global.get $free) (i64.const 7)) (i64.const -8)))
    (global.set $free (i64.add (local.get $start) (i64.extend_i32_u (local.get $size))))
    (local.set $missing_pages
      (i64.sub (i64.add (i64.shr_u (global.get $free) (i64.const 16)) (i64.const 1))
               (i64.extend_i32_u (memory.size))))
    (if (i64.gt_s (local.get $missing_pages) (i64.const 0))
      (then (if (i32.lt_s (memory.grow (i32.wrap_i64 (local.get $missing_pages))) (i32.const 0))
        (then unreachable))))
    (if (local.get $old_size)
      (then (memory.copy (i32.wrap_i64 (local.get $start)) (local.get $old)
        (select (local.get $old_size) (local.get $size) (i32.lt_u (local.get $old_size) (local.get $size))))))
    (i32.wrap_i64 (local.get $start)))

  ;; The caller has copied the bytes in by the time that this runs.
  (func (export "put") (param $address i32) (param $length i32) (result i32)
    (local.get $address))

  (func (export "get") (param $address i32) (param $length i32) (result i32)
    (i32.store (i32.const 0) (local.get $address))
    (i32.store (i32.const 4) (local.get $length))
    (i32.const 0))

  (func (export "clear")
    (global.set $free (i64.const 8))))
