SELECT * FROM (VALUES
  (1, 'flour', 2), (1, 'eggs', 4), (2, 'flour', 1), (2, 'eggs', 2),
  (3, 'charcoal', 1), (3, 'sausages', 6), (4, 'charcoal', 2), (4, 'sausages', 12)
) AS basket_lines (basket_id, product, quantity)
