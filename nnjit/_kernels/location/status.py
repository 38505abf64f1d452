"""What is known of where a target is. The statuses are names, and their order means nothing.

Locating a target gives it one of the statuses on the left. Later stages settle the two
provisional ones, in brackets, and an option such as `max_distance` may rule a target out.

    AT_SITE ............................................................... that site's value

    INSIDE ---- float64 suffices .......................................... weights
       |   ^
       v   | more digits
    (ILL_CONDITIONED)
       |
       | in the plane of a hull facet
       v
    (NEAR_HULL) ---- within the hull's tolerance ----> INSIDE ............. the limit from inside
       |
       v
    OUTSIDE ............................................................... as `outside` says

    NO_POSITION ........................................................... NaN

    any but NO_POSITION ---- ruled out ----> TOO_FAR ...................... fill_value
"""

INSIDE = 0
AT_SITE = 1
ILL_CONDITIONED = 2  # inside or on the hull, where float64 would lose too many digits
NEAR_HULL = 3  # on the hull, or perhaps within a few ulps of it
OUTSIDE = 4
NO_POSITION = 5  # a coordinate is NaN
TOO_FAR = 6

WITHIN_HULL = (INSIDE, AT_SITE)
