// A library whose runtime starts goroutines, timers and the garbage collector.
package main

import (
	"fmt"
	"os"
	"runtime"
	"time"
)

var values = map[string]int32{"base": 40}

//go:wasmexport answer
func answer() int32 {
	began, results := time.Now(), make(chan int32)
	go func() {
		time.Sleep(2 * time.Millisecond)
		results <- values["base"]
	}()
	sum := <-results
	runtime.GC()
	fmt.Println("from Go")
	if time.Since(began) >= 2*time.Millisecond {
		sum++
	}
	if _, err := os.ReadFile("/absent"); err != nil {
		sum++
	}
	return sum
}

func main() {}
