local dt, sqrt = 0.001, math.sqrt
local function step(body)
  local squared = body.x * body.x + body.y * body.y
  local pull = dt / (squared * sqrt(squared))
  body.vx, body.vy = body.vx - body.x * pull, body.vy - body.y * pull
  body.x, body.y = body.x + body.vx * dt, body.y + body.vy * dt
end
local body = { x = 1.0, y = 0.0, vx = 0.0, vy = 1.1 }
for _ = 1, 4000000 do step(body) end
print(math.floor(body.x * 1e6))
