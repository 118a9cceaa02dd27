# Prices for `tcu advise --prices`. These are the examples that it uses by default, and no quotes.
# A price a year is the purchase, spread over the thing's life, and its running costs.
version: 1
currency: EUR
gateway_per_year: 700    # With its mast, solar panel and mobile data.
aircraft_per_year: 1200  # With its receiver and insurance.
pad_per_year: 5000       # One pad of a dock, with its permits.
flight_hour: 3           # Batteries and wear.
pilot_hour: 30           # For each hour that a drone is flown by hand.
sortie_by_hand: 7.5      # The pilot's work before and after each sortie.
