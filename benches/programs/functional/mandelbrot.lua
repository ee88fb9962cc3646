local size, total = 600, 0
for row = 0, size - 1 do
  for column = 0, size - 1 do
    local cx, cy = 3.0 * column / size - 2.0, 3.0 * row / size - 1.5
    local x, y, steps = 0.0, 0.0, 0
    while steps < 100 and x * x + y * y <= 4.0 do
      x, y, steps = x * x - y * y + cx, 2.0 * x * y + cy, steps + 1
    end
    total = total + steps
  end
end
print(total)
