SELECT * FROM (VALUES
  ('bolt', 20240108, 40), ('bolt', 20240130, 25), ('bolt', 20240219, 60), ('bolt', 20240322, 30),
  ('valve', 20240115, 2), ('valve', 20240304, 1)
) AS order_lines (item, ordered_on, quantity)
