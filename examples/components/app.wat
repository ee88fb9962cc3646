;; Puts two counts in the store, and gives their sum.
(component
  (import "docs:kv/store@1.0.0" (instance $store
    (export "set" (func (param "key" string) (param "count" u32)))
    (export "get" (func (param "key" string) (result u32)))))

  (core module $text
    (memory (export "memory") 1)
    (data (i32.const 0) "tearice"))
  (core instance $text (instantiate $text))
  (core func $set (canon lower (func $store "set") (memory (core memory $text "memory"))))
  (core func $get (canon lower (func $store "get") (memory (core memory $text "memory"))))

  (core module $code
    (import "store" "set" (func $set (param i32 i32 i32)))
    (import "store" "get" (func $get (param i32 i32) (result i32)))
    (func (export "restock") (result i32)
      (call $set (i32.const 0) (i32.const 3) (i32.const 30))
      (call $set (i32.const 3) (i32.const 4) (i32.const 12))
      (i32.add (call $get (i32.const 0) (i32.const 3)) (call $get (i32.const 3) (i32.const 4)))))
  (core instance $code (instantiate $code
    (with "store" (instance (export "set" (func $set)) (export "get" (func $get))))))

  (func (export "restock") (result u32) (canon lift (core func $code "restock"))))
