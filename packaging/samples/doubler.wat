(component
  (import "number" (func $number (result u32)))
  (core func $number (canon lower (func $number)))
  (core module $code
    (import "source" "number" (func $number (result i32)))
    (func (export "answer") (result i32) (i32.mul (call $number) (i32.const 2))))
  (core instance $code (instantiate $code (with "source" (instance (export "number" (func $number))))))
  (func (export "answer") (result u32) (canon lift (core func $code "answer"))))
