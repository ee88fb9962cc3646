;; Keeps a count for each key, in memory. Like much that a compiler writes, it imports a file system that
;; it never uses.
(component
  (import "wasi:filesystem/types@0.2.0" (instance $files
    (export "descriptor" (type (sub resource)))))
  (alias export $files "descriptor" (type $descriptor))
  (import "wasi:filesystem/preopens@0.2.0" (instance
    (export "descriptor" (type $folder (eq $descriptor)))
    (export "get-directories" (func (result (list (tuple (own $folder) string)))))))

  ;; Each entry is a length, a count and then the key, in 256 bytes. A new key is written straight into
  ;; the entry after the last.
  (core module $code
    (memory (export "memory") 1)
    (global $end (mut i32) (i32.const 0))
    (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
      (if (i32.gt_u (local.get $size) (i32.const 248)) (then unreachable))
      (i32.add (global.get $end) (i32.const 8)))
    (func $has_key (param $entry i32) (param $key i32) (param $length i32) (result i32)
      (if (i32.ne (i32.load (local.get $entry)) (local.get $length)) (then (return (i32.const 0))))
      (loop $byte
        (if (i32.eqz (local.get $length)) (then (return (i32.const 1))))
        (local.set $length (i32.sub (local.get $length) (i32.const 1)))
        (br_if $byte (i32.eq (i32.load8_u offset=8 (i32.add (local.get $entry) (local.get $length)))
                             (i32.load8_u (i32.add (local.get $key) (local.get $length))))))
      (i32.const 0))
    ;; The key's entry, which is added if it is new.
    (func $entry (param $key i32) (param $length i32) (result i32) (local $entry i32)
      (i32.store (global.get $end) (local.get $length))
      (loop $next
        (if (i32.eqz (call $has_key (local.get $entry) (local.get $key) (local.get $length)))
          (then (local.set $entry (i32.add (local.get $entry) (i32.const 256))) (br $next))))
      (if (i32.eq (local.get $entry) (global.get $end))
        (then (global.set $end (i32.add (local.get $entry) (i32.const 256)))))
      (local.get $entry))
    (func (export "set") (param $key i32) (param $length i32) (param $count i32)
      (i32.store offset=4 (call $entry (local.get $key) (local.get $length)) (local.get $count)))
    (func (export "get") (param $key i32) (param $length i32) (result i32)
      (i32.load offset=4 (call $entry (local.get $key) (local.get $length)))))
  (core instance $code (instantiate $code))
  (alias core export $code "memory" (core memory $memory))
  (alias core export $code "realloc" (core func $realloc))

  (func $set (param "key" string) (param "count" u32)
    (canon lift (core func $code "set") (memory $memory) (realloc $realloc)))
  (func $get (param "key" string) (result u32)
    (canon lift (core func $code "get") (memory $memory) (realloc $realloc)))
  (instance $store (export "set" (func $set)) (export "get" (func $get)))
  (export "docs:kv/store@1.2.0" (instance $store)))
