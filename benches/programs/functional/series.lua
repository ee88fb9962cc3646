local sum, sign, k = 0.0, 1.0, 1.0
for _ = 1, 20000000 do sum, sign, k = sum + sign / k, -sign, k + 2.0 end
local harmonic = 0.0
for i = 1, 20000000 do harmonic = harmonic + 1.0 / i end
print(math.floor((4.0 * sum + harmonic) * 1e6))
