(component
  (core module $code (func (export "number") (result i32) (i32.const 21)))
  (core instance $code (instantiate $code))
  (func (export "number") (result u32) (canon lift (core func $code "number"))))
