;; A component that remembers who has signed in during the last hour. In WIT:
;;
;;   interface store {
;;     variant error { full }
;;     get: func(key: string) -> option<u64>;
;;     set: func(key: string, value: u64) -> result<_, error>;
;;   }
;;   world sessions {
;;     import store;
;;     import wasi:clocks/wall-clock@0.2.0;
;;     export sign-in: func(user: string) -> bool;
;;     export is-signed-in: func(user: string) -> bool;
;;   }
(component
  (import "docs:kv/store" (instance $store
    (type $cases (variant (case "full")))
    (export "error" (type $error (eq $cases)))
    (export "get" (func (param "key" string) (result (option u64))))
    (export "set" (func (param "key" string) (param "value" u64) (result (result (error $error)))))))
  (import "wasi:clocks/wall-clock@0.2.0" (instance $clock
    (type $fields (record (field "seconds" u64) (field "nanoseconds" u32)))
    (export "datetime" (type $datetime (eq $fields)))
    (export "now" (func (result $datetime)))))

  ;; Each call takes one name, which goes to address 16. Imports put their results at address 0.
  (core module $memory
    (memory (export "memory") 1)
    (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 16)))
  (core instance $memory (instantiate $memory))
  (alias core export $memory "memory" (core memory $bytes))
  (alias core export $memory "realloc" (core func $realloc))
  (core func $get (canon lower (func $store "get") (memory $bytes)))
  (core func $set (canon lower (func $store "set") (memory $bytes)))
  (core func $now (canon lower (func $clock "now") (memory $bytes)))

  (core module $code
    (import "" "memory" (memory 1))
    (import "" "get" (func $get (param i32 i32 i32)))
    (import "" "set" (func $set (param i32 i32 i64 i32)))
    (import "" "now" (func $now (param i32)))
    (func $seconds (result i64) (call $now (i32.const 0)) (i64.load (i32.const 0)))
    (func $sign_in (export "sign-in") (param $user i32) (param $length i32) (result i32)
      (call $set (local.get $user) (local.get $length) (i64.add (call $seconds) (i64.const 3600)) (i32.const 0))
      (i32.eqz (i32.load8_u (i32.const 0))))
    (func $is_signed_in (export "is-signed-in") (param $user i32) (param $length i32) (result i32)
      (call $get (local.get $user) (local.get $length) (i32.const 0))
      (if (result i32) (i32.load8_u (i32.const 0))
        (then (i64.gt_u (i64.load (i32.const 8)) (call $seconds)))
        (else (i32.const 0)))))
  (core instance $code (instantiate $code (with "" (instance
    (export "memory" (memory $bytes))
    (export "get" (func $get)) (export "set" (func $set)) (export "now" (func $now))))))

  (func (export "sign-in") (param "user" string) (result bool)
    (canon lift (core func $code "sign-in") (memory $bytes) (realloc $realloc)))
  (func (export "is-signed-in") (param "user" string) (result bool)
    (canon lift (core func $code "is-signed-in") (memory $bytes) (realloc $realloc))))
