-- The integral of cos(x) ** exponent from `low` to `high`, by 24-point Gauss-Legendre
-- quadrature. Each pair is a node in (0, 1/2) and its weight, and serves its mirror image too.
create or replace macro cosine_integral(exponent, low, high) as
list_sum([
    [
        node[2] * span[2] * (
            pow(cos(span[1] + span[2] * node[1]), exponent)
            + pow(cos(span[1] + span[2] * (1 - node[1])), exponent)
        )
        for node in [
            [0.002406390001489, 0.006170614899994], [0.012635722014345, 0.014265694314467],
            [0.030862723998634, 0.022138719408710], [0.056792236497799, 0.029649292457718],
            [0.089999007013049, 0.036673240705540], [0.129937904210723, 0.043095080765977],
            [0.175953174031512, 0.048809326052057], [0.227289264305580, 0.053722135057983],
            [0.283103246186977, 0.057752834026863], [0.342478660151918, 0.060835236463902],
            [0.404440566263192, 0.062918728173414], [0.467971553568697, 0.063969097673376]
        ]::double[][]
    ]
    for span in [[low, high - low]]
][1]);
