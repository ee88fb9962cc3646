local capacity, best = 20000, {}
for room = 0, capacity do best[room] = 0 end
for item = 0, 799 do
  local weight, worth = item * 37 % 200 + 1, item * 91 % 500 + 1
  for room = capacity, weight, -1 do
    local with_it = best[room - weight] + worth
    if with_it > best[room] then best[room] = with_it end
  end
end
print(best[capacity])
