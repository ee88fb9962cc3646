local bits, n = 12, 4096
local cosines, sines, order = {}, {}, {}
for k = 0, 2047 do
  cosines[k + 1] = math.cos(-2.0 * math.pi * k / n)
  sines[k + 1] = math.sin(-2.0 * math.pi * k / n)
end
for i = 0, n - 1 do
  local rest, done = i, 0
  for _ = 1, bits do rest, done = math.floor(rest / 2), done * 2 + rest % 2 end
  order[i + 1] = done + 1
end
local function fft(signal)
  local re, im = {}, {}
  for i = 1, n do re[i], im[i] = signal[order[i]], 0.0 end
  local half = 1
  while half < n do
    local stride = math.floor(n / (2 * half))
    for start = 1, n, 2 * half do
      for k = 0, half - 1 do
        local i = start + k
        local j = i + half
        local wr, wi = cosines[k * stride + 1], sines[k * stride + 1]
        local tr, ti = wr * re[j] - wi * im[j], wr * im[j] + wi * re[j]
        local ur, ui = re[i], im[i]
        re[i], re[j], im[i], im[j] = ur + tr, ur - tr, ui + ti, ui - ti
      end
    end
    half = 2 * half
  end
  return re, im
end
local function strength(round)
  local signal = {}
  for i = 0, n - 1 do signal[i + 1] = (i * i + round * i) % 17 - 8.0 end
  local re, im = fft(signal)
  local total = 0.0
  for i = 1, n do total = total + math.sqrt(re[i] * re[i] + im[i] * im[i]) end
  return total
end
local total = 0.0
for round = 0, 199 do total = total + strength(round) end
print(string.format("%d", math.floor(total)))
