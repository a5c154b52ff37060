version: 1
name: routing-gain
description: What trading gains over routing by the links' metrics
scenario: carrier
vary:
  traffic.scale: [0.3, 0.6, 1, 1.3]
