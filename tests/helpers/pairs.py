"""A small supply and use pair, worked out by hand."""

SUPPLY = [
    ["Supply table at basic prices, with a transformation into purchasers' prices"],
    ["", "", "Output of industries"],
    [
        *("Code", "Product", "Farms", "Mills", "Government", "Total output", "Imports, cif"),
        *("Trade margins", "Taxes less subsidies on products", "Total supply"),
    ],
    ["A", "Crops", 1210, 35, "", 1245, 312, 141, -23, 1675],
    ["C", "Goods", 64, 2417, "", 2481, 905, 476, 298, 4160],
    ["G", "Trade services", 18, 653, "", 671, "", -617, 12, 66],
    ["O", "Tax advice", "", 27, 1346, 1373, 44, "", 53, 1470],
    ["", "Total", 1292, 3132, 1346, 5770, 1261, 0, 340, 7371],
    [],
    ["Source: invented"],
]


USE = [
    ["", "", "Intermediate consumption", "", "", "", "Final uses"],
    [
        *("Code", "Product", "Farms", "Mills", "Government", "Total", "Households"),
        *("General government", "Gross capital formation", "Exports", "Total use"),
    ],
    ["A", "Crops", 153, 742, 16, 911, 459, "", 38, 267, 1675],
    ["C", "Goods", 284, 561, 197, 1042, 1523, 41, 726, 828, 4160],
    ["G", "Trade services", 7, 21, 13, 41, 25, "", "", "", 66],
    ["O", "Tax advice", 32, 95, 54, 181, 136, 1104, "", 49, 1470],
    ["", "Total", 476, 1419, 280, 2175, 2143, 1145, 764, 1144, 7371],
    ["D1", "Compensation of employees", 305, 1012, 934, 2251],
    ["D11", "Wages and salaries", 251, 823, 718, 1792],
    ["D29X39", "Other taxes less subsidies on production", -47, 58, 9, 20],
    ["B2A3G", "Operating surplus, gross", 558, 643, 123, 1324],
    ["B1G", "Value added", 816, 1713, 1066, 3595],
    ["P1", "Output", 1292, 3132, 1346, 5770],
    ["", "Employment", 12.5, 31.25, 20, 63.75],
]
