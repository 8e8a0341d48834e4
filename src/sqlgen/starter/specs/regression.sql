SELECT * FROM (VALUES
  (3, 'basic', 'no', 21), (5, 'basic', 'yes', 34), (8, 'basic', 'no', 35), (2, 'basic', 'yes', 15),
  (4, 'plus', 'no', 25), (7, 'plus', 'yes', 31), (9, 'plus', 'no', 47), (1, 'plus', 'yes', 20),
  (6, 'pro', 'yes', 30), (2, 'pro', 'no', 23), (8, 'pro', 'yes', 51), (5, 'pro', 'no', 38)
) AS customers (months, tier, churned, sales)
