local sum = 0
for i = 1, 80000000 do sum = sum + i end
print(sum)
