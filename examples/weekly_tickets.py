"""Two weeks of tickets for the guide's weekly round: python examples/weekly_tickets.py train.csv

train.csv is that of BANKING77 (Casanueva et al. 2020). Ten of its intents are the usual subjects, one more
begins in the second week, and single questions of the others are the junk.
"""

import sys

import pandas as pd

tickets = pd.read_csv(sys.argv[1], header=0, names=["text", "truth"]).sample(frac=1, random_state=0)
tickets.insert(0, "id", [f"T{row}" for row in tickets.index])
*usual, later = tickets["truth"].unique()[:11]
place = tickets.groupby("truth").cumcount()
is_usual, is_later = tickets["truth"].isin(usual), tickets["truth"] == later
is_junk = ~is_usual & ~is_later

tickets["intent"] = tickets["truth"].where(is_usual & (place < 5))
first = tickets[(is_usual & (place < 60)) | (is_junk & (place == 0))]
second = tickets[(is_usual & place.between(60, 79)) | (is_later & (place < 50))]
first.drop(columns="truth").to_csv("week1.csv", index=False)
second[["id", "text"]].to_csv("week2.csv", index=False)
