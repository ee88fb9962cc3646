(module
  (type (;0;) (func (param i32 i32)))
  (type (;1;) (func (param i32) (result i32)))
  (type (;2;) (func (param i32 i32 i32) (result i32)))
  (import "env" "progress" (func $env.progress (;0;) (type 0) (param i32 i32)))
  (memory $runs.memory (;0;) 2)
  (export "memory" (memory $runs.memory))
  (export "reserve" (func $runs.reserve))
  (export "pack" (func $runs.pack))
  (func $runs.reserve (;1;) (type 1) (param i32) (result i32)
    (local i32 i32 i32)
    block ;; label = @1
      local.get 0
      i32.const 0
      i32.load offset=1024
      local.tee 1
      i32.add
      i32.const 65535
      i32.add
      i32.const 16
      i32.shr_u
      local.tee 2
      memory.size
      local.tee 3
      i32.le_u
      br_if 0 (;@1;)
      block ;; label = @2
        local.get 2
        local.get 3
        i32.sub
        memory.grow
        i32.const -1
        i32.ne
        br_if 0 (;@2;)
        i32.const 0
        return
      end
      i32.const 0
      i32.load offset=1024
      local.set 1
    end
    i32.const 0
    local.get 1
    local.get 0
    i32.add
    i32.store offset=1024
    local.get 1
  )
  (func $runs.pack (;2;) (type 2) (param i32 i32 i32) (result i32)
    (local i32 i32 i32 i32 i32 i32)
    i32.const 0
    local.set 3
    i32.const 0
    local.set 4
    block ;; label = @1
      loop ;; label = @2
        local.get 3
        local.get 1
        i32.ge_s
        br_if 1 (;@1;)
        local.get 1
        local.get 3
        i32.sub
        local.set 5
        local.get 0
        local.get 3
        i32.add
        local.set 6
        i32.const 1
        local.set 7
        loop ;; label = @3
          i32.const 255
          local.set 8
          block ;; label = @4
            block ;; label = @5
              local.get 7
              i32.const 255
              i32.eq
              br_if 0 (;@5;)
              block ;; label = @6
                local.get 5
                local.get 7
                i32.ne
                br_if 0 (;@6;)
                local.get 5
                local.set 8
                br 1 (;@5;)
              end
              local.get 6
              local.get 7
              i32.add
              i32.load8_u
              local.get 6
              i32.load8_u
              i32.eq
              br_if 1 (;@4;)
              local.get 7
              local.set 8
            end
            local.get 2
            local.get 4
            i32.add
            local.get 8
            i32.store8
            local.get 2
            local.get 4
            i32.const 1
            i32.or
            i32.add
            local.get 6
            i32.load8_u
            i32.store8
            local.get 8
            local.get 3
            i32.add
            local.tee 3
            local.get 1
            call $env.progress
            local.get 4
            i32.const 2
            i32.add
            local.set 4
            br 2 (;@2;)
          end
          local.get 7
          i32.const 1
          i32.add
          local.set 7
          br 0 (;@3;)
        end
      end
    end
    local.get 4
  )
  (data $runs..data (;0;) (i32.const 1024) "\10\04\01\00")
  (@producers
    (processed-by "Debian clang" "14.0.6")
    (processed-by "bindery" "0.1.0")
  )
)
