local limit, flags, count = 5000000, {}, 0
for n = 1, limit do flags[n] = true end
for n = 2, limit do
  if flags[n] then
    count = count + 1
    for m = n * n, limit, n do flags[m] = false end
  end
end
print(count)
