local function cell(x) return { value = x } end
local function random(seed, bound)
  seed.value = seed.value * 48271 % 2147483647
  return seed.value % bound
end
local function withdraw(account, amount)
  if account.value < amount then return false end
  account.value = account.value - amount
  return true
end
local function serve(bank)
  local kind = random(bank.seed, 3)
  local amount = random(bank.seed, 500)
  if kind == 0 then
    bank.current.value = bank.current.value + amount
  elseif kind == 1 then
    if not withdraw(bank.current, amount) then bank.refused.value = bank.refused.value + 1 end
  elseif withdraw(bank.current, amount) then
    bank.savings.value = bank.savings.value + amount
  end
end
local bank = { seed = cell(42), current = cell(1000), savings = cell(0), refused = cell(0) }
for _ = 1, 2400000 do serve(bank) end
print(string.format("%d", bank.current.value + bank.savings.value + bank.refused.value))
