local dt = 0.01
local function planet(id, x, y, z, vx, vy, vz, mass)
  return { id = id, x = x, y = y, z = z, vx = vx, vy = vy, vz = vz, mass = mass }
end
local bodies = {
  planet(0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 39.47),
  planet(1, 4.84, -1.16, -0.10, 0.606, 2.81, -0.02, 0.037),
  planet(2, 8.34, 4.12, -0.4, -1.01, 1.82, 0.008, 0.011),
  planet(3, 12.89, -15.11, -0.22, 1.08, 0.86, -0.01, 0.0017),
  planet(4, 15.37, -25.91, 0.179, 0.979, 0.594, -0.034, 0.002),
}
local function pull(a, b)
  if a.id == b.id then return a end
  local dx, dy, dz = b.x - a.x, b.y - a.y, b.z - a.z
  local d2 = dx * dx + dy * dy + dz * dz
  local k = dt * b.mass / (d2 * math.sqrt(d2))
  return planet(a.id, a.x, a.y, a.z, a.vx + dx * k, a.vy + dy * k, a.vz + dz * k, a.mass)
end
local function move(b)
  return planet(b.id, b.x + dt * b.vx, b.y + dt * b.vy, b.z + dt * b.vz, b.vx, b.vy, b.vz, b.mass)
end
local function step(old)
  local new = {}
  for i, a in ipairs(old) do
    local pulled = a
    for _, b in ipairs(old) do pulled = pull(pulled, b) end
    new[i] = move(pulled)
  end
  return new
end
for _ = 1, 40000 do bodies = step(bodies) end
local energy = 0.0
for _, b in ipairs(bodies) do
  energy = energy + 0.5 * b.mass * (b.vx * b.vx + b.vy * b.vy + b.vz * b.vz)
end
print(string.format("%d", math.floor(1e9 * energy)))
