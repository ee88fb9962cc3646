;; Prints each call of the store, and passes it on. It imports and exports the same interface.
(component
  (import "docs:kv/store@1.0.0" (instance $inner
    (export "set" (func (param "key" string) (param "count" u32)))
    (export "get" (func (param "key" string) (result u32)))))

  (import "wasi:io/error@0.2.0" (instance $errors (export "error" (type (sub resource)))))
  (alias export $errors "error" (type $error))
  (import "wasi:io/streams@0.2.0" (instance $streams
    (export "error" (type $cause (eq $error)))
    (export "output-stream" (type $stream (sub resource)))
    (type $cases (variant (case "last-operation-failed" (own $cause)) (case "closed")))
    (export "stream-error" (type $failure (eq $cases)))
    (export "[method]output-stream.blocking-write-and-flush"
      (func (param "self" (borrow $stream)) (param "contents" (list u8)) (result (result (error $failure)))))))
  (alias export $streams "output-stream" (type $output-stream))
  (import "wasi:cli/stdout@0.2.0" (instance $stdout
    (export "output-stream" (type $stream (eq $output-stream)))
    (export "get-stdout" (func (result (own $stream))))))

  ;; A key is always received at address 64.
  (core module $text
    (memory (export "memory") 1)
    (data (i32.const 0) "set get \n")
    (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 64)))
  (core instance $text (instantiate $text))
  (alias core export $text "memory" (core memory $memory))
  (alias core export $text "realloc" (core func $realloc))
  (core func $inner_set (canon lower (func $inner "set") (memory $memory)))
  (core func $inner_get (canon lower (func $inner "get") (memory $memory)))
  (core func $get_stdout (canon lower (func $stdout "get-stdout")))
  (core func $write (canon lower (func $streams "[method]output-stream.blocking-write-and-flush") (memory $memory)))
  (core func $close (canon resource.drop $output-stream))

  (core module $code
    (import "" "set" (func $set (param i32 i32 i32)))
    (import "" "get" (func $get (param i32 i32) (result i32)))
    (import "" "stdout" (func $stdout (result i32)))
    (import "" "write" (func $write (param i32 i32 i32 i32)))
    (import "" "close" (func $close (param i32)))
    (func $log (param $verb i32) (param $key i32) (param $length i32) (local $out i32)
      (local.set $out (call $stdout))
      (call $write (local.get $out) (local.get $verb) (i32.const 4) (i32.const 32))
      (call $write (local.get $out) (local.get $key) (local.get $length) (i32.const 32))
      (call $write (local.get $out) (i32.const 8) (i32.const 1) (i32.const 32))
      (call $close (local.get $out)))
    (func (export "set") (param $key i32) (param $length i32) (param $count i32)
      (call $log (i32.const 0) (local.get $key) (local.get $length))
      (call $set (local.get $key) (local.get $length) (local.get $count)))
    (func (export "get") (param $key i32) (param $length i32) (result i32)
      (call $log (i32.const 4) (local.get $key) (local.get $length))
      (call $get (local.get $key) (local.get $length))))
  (core instance $code (instantiate $code (with "" (instance
    (export "set" (func $inner_set)) (export "get" (func $inner_get))
    (export "stdout" (func $get_stdout)) (export "write" (func $write)) (export "close" (func $close))))))

  (func $set (param "key" string) (param "count" u32)
    (canon lift (core func $code "set") (memory $memory) (realloc $realloc)))
  (func $get (param "key" string) (result u32)
    (canon lift (core func $code "get") (memory $memory) (realloc $realloc)))
  (instance $outer (export "set" (func $set)) (export "get" (func $get)))
  (export "docs:kv/store@1.0.0" (instance $outer)))
