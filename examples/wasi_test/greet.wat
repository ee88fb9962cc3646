(module
  (type (;0;) (func (param i32 i64 i32) (result i32)))
  (type (;1;) (func (param i32 i32 i32 i32) (result i32)))
  (type (;2;) (func))
  (import "wasi_snapshot_preview1" "clock_time_get" (func $wasi_snapshot_preview1.clock_time_get (;0;) (type 0) (param i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $wasi_snapshot_preview1.fd_write (;1;) (type 1) (param i32 i32 i32 i32) (result i32)))
  (memory $greet.memory (;0;) 2)
  (global $greet.__stack_pointer (;0;) (mut i32) i32.const 66608)
  (export "memory" (memory $greet.memory))
  (export "_start" (func $greet._start))
  (func $greet._start (;2;) (type 2)
    (local i32 i64 i32)
    global.get $greet.__stack_pointer
    i32.const 48
    i32.sub
    local.tee 0
    global.set $greet.__stack_pointer
    block ;; label = @1
      i32.const 0
      i64.const 1
      local.get 0
      i32.const 40
      i32.add
      call $wasi_snapshot_preview1.clock_time_get
      br_if 0 (;@1;)
      local.get 0
      i64.load offset=40
      local.set 1
      local.get 0
      i32.const 5
      i32.store offset=20
      local.get 0
      i32.const 1024
      i32.store offset=16
      block ;; label = @2
        block ;; label = @3
          block ;; label = @4
            local.get 1
            i64.const 3600000000000
            i64.div_u
            i32.wrap_i64
            i32.const 24
            i32.rem_u
            local.tee 2
            i32.const 11
            i32.gt_u
            br_if 0 (;@4;)
            local.get 0
            i32.const 1041
            i32.store offset=24
            br 1 (;@3;)
          end
          block ;; label = @4
            local.get 2
            i32.const 17
            i32.gt_u
            br_if 0 (;@4;)
            local.get 0
            i32.const 1030
            i32.store offset=24
            i32.const 10
            local.set 2
            br 2 (;@2;)
          end
          local.get 0
          i32.const 1050
          i32.store offset=24
        end
        i32.const 8
        local.set 2
      end
      local.get 0
      local.get 2
      i32.store offset=28
      i32.const 1
      local.get 0
      i32.const 16
      i32.add
      i32.const 2
      local.get 0
      i32.const 12
      i32.add
      call $wasi_snapshot_preview1.fd_write
      drop
      local.get 0
      i32.const 48
      i32.add
      global.set $greet.__stack_pointer
      return
    end
    unreachable
    unreachable
  )
  (data $greet..rodata (;0;) (i32.const 1024) "Good \00afternoon\0a\00morning\0a\00evening\0a\00")
  (@producers
    (processed-by "Debian clang" "14.0.6")
    (processed-by "bindery" "0.1.0")
  )
)
