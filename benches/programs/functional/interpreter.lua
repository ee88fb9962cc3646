local function Num(n) return { tag = "num", n } end
local function node(tag) return function(a, b, c) return { tag = tag, a, b, c } end end
local Var, Add, Sub, Less = node "var", node "add", node "sub", node "less"
local If, Let, Call = node "if", node "let", node "call"
local fib = If(Less(Var "n", Num(2)), Var "n",
  Let("a", Call(Sub(Var "n", Num(1))), Add(Var "a", Call(Sub(Var "n", Num(2))))))
local function eval(scope, e)
  local tag = e.tag
  if tag == "num" then return e[1]
  elseif tag == "var" then
    while scope.name ~= e[1] do scope = scope.outer end
    return scope.value
  elseif tag == "add" then return eval(scope, e[1]) + eval(scope, e[2])
  elseif tag == "sub" then return eval(scope, e[1]) - eval(scope, e[2])
  elseif tag == "less" then return eval(scope, e[1]) < eval(scope, e[2]) and 1 or 0
  elseif tag == "if" then return eval(scope, eval(scope, e[1]) ~= 0 and e[2] or e[3])
  elseif tag == "let" then return eval({ name = e[1], value = eval(scope, e[2]), outer = scope }, e[3])
  else return eval({ name = "n", value = eval(scope, e[1]) }, fib)
  end
end
print(eval(nil, Call(Num(29))))
