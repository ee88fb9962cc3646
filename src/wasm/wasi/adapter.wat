;; The fixed part of an adapter module. `adapter.rs` explains the window, and adds the imports:
;; the memories $own (the caller's), $host (the one that the host reads) and $saved.

;; The length of the window, which starts at address 0.
(global $window (mut i32) (i32.const 0))

;; Traps unless a range lies in the caller's memory. Ranges are checked before the window is
;; opened, because a trap would leave it open.
(func $check (param $address i32) (param $length i64)
  (if (i64.gt_u (i64.add (i64.extend_i32_u (local.get $address)) (local.get $length))
                (i64.shl (i64.extend_i32_u (memory.size $own)) (i64.const 16)))
    (then unreachable)))

(func $min (param $a i32) (param $b i32) (result i32)
  (select (local.get $a) (local.get $b) (i32.lt_u (local.get $a) (local.get $b))))

;; The length of the largest window of at most so many pages. A memory of no pages will gain one.
(func $room (param $most_pages i32) (result i32)
  (i32.shl (call $min (i32.add (memory.size $host) (i32.eqz (memory.size $host))) (local.get $most_pages))
           (i32.const 16)))

;; Saves the start of $host. Gives 0 if that memory is too small and cannot grow.
(func $open_window (param $length i64) (result i32) (local $pages i32)
  (if (i64.ge_u (local.get $length) (i64.const 0x80000000)) (then (return (i32.const 0))))
  (global.set $window (i32.wrap_i64 (local.get $length)))
  (local.set $pages (i32.shr_u (i32.add (global.get $window) (i32.const 0xffff)) (i32.const 16)))
  (if (i32.gt_u (local.get $pages) (memory.size $saved))
    (then (if (i32.eq (memory.grow $saved (i32.sub (local.get $pages) (memory.size $saved))) (i32.const -1))
      (then (return (i32.const 0))))))
  (if (i32.gt_u (local.get $pages) (memory.size $host))
    (then (if (i32.eq (memory.grow $host (i32.sub (local.get $pages) (memory.size $host))) (i32.const -1))
      (then (return (i32.const 0))))))
  (memory.copy $saved $host (i32.const 0) (i32.const 0) (global.get $window))
  (i32.const 1))

(func $close_window
  (memory.copy $host $saved (i32.const 0) (i32.const 0) (global.get $window)))

;; The end of a region of the window, rounded up so that the next one is aligned.
(func $after (param $start i64) (param $length i64) (result i64)
  (i64.and (i64.add (i64.add (local.get $start) (local.get $length)) (i64.const 7)) (i64.const -8)))

;; Adds $distance to each of $count pointers in the caller's memory.
(func $move_pointers (param $list i32) (param $count i32) (param $distance i32)
  (loop $next
    (if (local.get $count)
      (then
        (i32.store $own (local.get $list) (i32.add (i32.load $own (local.get $list)) (local.get $distance)))
        (local.set $list (i32.add (local.get $list) (i32.const 4)))
        (local.set $count (i32.sub (local.get $count) (i32.const 1)))
        (br $next)))))

;; A read or a write goes through the window in rounds. In each, the window holds the host's results
;; at address 8, then iovecs from address 16, and then their bytes.

;; The caller's first unfinished iovec, how many there are from it on, and how much of it is done.
(global $iovec (mut i32) (i32.const 0))
(global $iovecs_left (mut i32) (i32.const 0))
(global $done (mut i32) (i32.const 0))
;; How many iovecs the window holds.
(global $offered_iovecs (mut i32) (i32.const 0))

;; The descriptor that was last found to be a regular file, or -1. Opening a descriptor resets it.
(global $regular_file (mut i32) (i32.const -1))

(func $begin_transfer (param $list i32) (param $count i32)
  (call $check (local.get $list) (i64.shl (i64.extend_i32_u (local.get $count)) (i64.const 3)))
  (global.set $iovec (local.get $list))
  (global.set $iovecs_left (local.get $count))
  (global.set $done (i32.const 0))
  (call $advance (i32.const 0) (i32.const 0)))

;; Opens the window, with as much of the unfinished buffers as fits. They stay separate iovecs, so a
;; host that serves only the first does as it would have. Gives the number of bytes, or -1.
(func $offer (param $is_write i32) (param $room i32) (result i32)
  (local $index i32) (local $entry i32) (local $skipped i32) (local $length i32)
  (local $first i32) (local $end i32)
  (global.set $offered_iovecs (call $min (global.get $iovecs_left) (i32.const 1024)))
  (local.set $first (i32.add (i32.const 16) (i32.shl (global.get $offered_iovecs) (i32.const 3))))

  (local.set $end (local.get $first))
  (local.set $skipped (global.get $done))
  (loop $measure
    (if (i32.lt_u (local.get $index) (global.get $offered_iovecs))
      (then
        (local.set $entry (i32.add (global.get $iovec) (i32.shl (local.get $index) (i32.const 3))))
        (if (local.tee $length (i32.load $own offset=4 (local.get $entry)))
          (then (call $check (i32.load $own (local.get $entry)) (i64.extend_i32_u (local.get $length)))))
        (local.set $end (i32.add (local.get $end)
          (call $min (i32.sub (local.get $length) (local.get $skipped)) (i32.sub (local.get $room) (local.get $end)))))
        (local.set $skipped (i32.const 0))
        (local.set $index (i32.add (local.get $index) (i32.const 1)))
        (br $measure))))
  (if (i32.eqz (call $open_window (i64.extend_i32_u (local.get $end)))) (then (return (i32.const -1))))

  (local.set $index (i32.const 0))
  (local.set $end (local.get $first))
  (local.set $skipped (global.get $done))
  (loop $fill
    (if (i32.lt_u (local.get $index) (global.get $offered_iovecs))
      (then
        (local.set $entry (i32.add (global.get $iovec) (i32.shl (local.get $index) (i32.const 3))))
        (local.set $length (call $min (i32.sub (i32.load $own offset=4 (local.get $entry)) (local.get $skipped))
                                      (i32.sub (global.get $window) (local.get $end))))
        ;; Some hosts refuse a pointer to the very end of the memory, even with no length.
        (i32.store $host offset=16 (i32.shl (local.get $index) (i32.const 3))
          (select (local.get $end) (i32.const 8) (local.get $length)))
        (i32.store $host offset=20 (i32.shl (local.get $index) (i32.const 3)) (local.get $length))
        (if (select (local.get $length) (i32.const 0) (local.get $is_write))
          (then (memory.copy $host $own (local.get $end)
            (i32.add (i32.load $own (local.get $entry)) (local.get $skipped)) (local.get $length))))
        (local.set $end (i32.add (local.get $end) (local.get $length)))
        (local.set $skipped (i32.const 0))
        (local.set $index (i32.add (local.get $index) (i32.const 1)))
        (br $fill))))
  (i32.sub (local.get $end) (local.get $first)))

;; Moves past the bytes that the host has transferred, and past any empty iovecs after them. For a
;; read, it copies those bytes to the caller.
(func $advance (param $bytes i32) (param $is_read i32) (local $from i32) (local $rest i32) (local $length i32)
  (local.set $from (i32.add (i32.const 16) (i32.shl (global.get $offered_iovecs) (i32.const 3))))
  (loop $next
    (if (i32.eqz (global.get $iovecs_left)) (then (return)))
    (local.set $rest (i32.sub (i32.load $own offset=4 (global.get $iovec)) (global.get $done)))
    (local.set $length (call $min (local.get $rest) (local.get $bytes)))
    (if (select (local.get $length) (i32.const 0) (local.get $is_read))
      (then (memory.copy $own $host (i32.add (i32.load $own (global.get $iovec)) (global.get $done))
        (local.get $from) (local.get $length))))
    (if (i32.lt_u (local.get $length) (local.get $rest))
      (then (global.set $done (i32.add (global.get $done) (local.get $length))) (return)))
    (local.set $from (i32.add (local.get $from) (local.get $length)))
    (local.set $bytes (i32.sub (local.get $bytes) (local.get $length)))
    (global.set $iovec (i32.add (global.get $iovec) (i32.const 8)))
    (global.set $iovecs_left (i32.sub (global.get $iovecs_left) (i32.const 1)))
    (global.set $done (i32.const 0))
    (br $next)))

;; Where the folder's entry after those that $whole_entries has measured starts.
(global $cookie (mut i64) (i64.const 0))

;; The length of the complete entries among so many bytes at address 16 of the window. An entry is
;; 24 bytes, which hold the next one's cookie and the length of its name, and then that name.
(func $whole_entries (param $bytes i32) (result i32) (local $length i32) (local $next i32)
  (block $end
    (loop $entry
      (br_if $end (i32.gt_u (i32.add (local.get $length) (i32.const 24)) (local.get $bytes)))
      (local.set $next (i32.add (i32.add (local.get $length) (i32.const 24))
        (call $min (i32.load $host offset=32 align=1 (local.get $length)) (local.get $bytes))))
      (br_if $end (i32.gt_u (local.get $next) (local.get $bytes)))
      (global.set $cookie (i64.load $host offset=16 align=1 (local.get $length)))
      (local.set $length (local.get $next))
      (br $entry)))
  (local.get $length))
