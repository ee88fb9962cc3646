// Puts one part of Go's standard library to work. The argument says which.
package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
)

type order struct {
	Number   int
	Customer string
	Prices   []float64
}

func main() {
	orders := make([]order, 20000)
	for n := range orders {
		customer := fmt.Sprintf("user%d@shop%d.example", n*7919%10007, n%13)
		orders[n] = order{n, customer, []float64{float64(n%97) / 4, float64(n%89) / 8}}
	}
	text, _ := json.Marshal(orders)
	total := 0
	for range 8 {
		switch os.Args[1] {
		case "gzip":
			var packed bytes.Buffer
			writer, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression)
			writer.Write(text)
			writer.Close()
			total += packed.Len()
		case "json":
			var parsed []order
			json.Unmarshal(text, &parsed)
			total += len(parsed)
		case "regexp":
			total += len(regexp.MustCompile(`[a-z]+\d*7@\w+\.[a-z]+`).FindAll(text, -1))
		}
	}
	fmt.Println(total)
}
