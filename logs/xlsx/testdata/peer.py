"""Writes workbooks to a folder, and prints what openpyxl reads from them."""
import datetime as dt, json, random, sys

import openpyxl
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import CALENDAR_MAC_1904

folder = sys.argv[1]
found = {}
random.seed(1)
START = dt.datetime(2024, 6, 17, 11, 31, 47, 582000)


def nanos(*parts):
    """Adds up a date, a time of day, a duration or seconds."""
    total = dt.timedelta()
    for part in parts:
        if isinstance(part, dt.datetime):
            part -= dt.datetime(1970, 1, 1)
        elif isinstance(part, dt.time):
            part = dt.datetime.combine(dt.date.min, part) - dt.datetime.min
        elif not isinstance(part, dt.timedelta):
            part = dt.timedelta(seconds=part)
        total += part
    return total // dt.timedelta(microseconds=1) * 1000


def save(name, book, names, first_row=2, first_column=1, clocks=1, sheet="Sheet", warnings=()):
    book.save(f"{folder}/{name}")
    channels = {n: {"times": [], "values": []} for n in names}
    read = openpyxl.load_workbook(f"{folder}/{name}", data_only=True)[sheet]
    for row in read.iter_rows(min_row=first_row, min_col=first_column, values_only=True):
        for n, v in zip(names, row[clocks:]):
            if v not in (None, "#DIV/0!"):
                channels[n]["times"].append(nanos(*row[:clocks]))
                channels[n]["values"].append(v if isinstance(v, str) else float(v))
    found[name] = {"channels": channels, "warnings": warnings}


def book_of(rows, **settings):
    book = openpyxl.Workbook(**settings)
    sheet = book.active or book.create_sheet("Sheet")
    for row in rows:
        sheet.append(row)
    return book


def sometimes(value):
    return random.choice([value, value, value, None])


def mixed(count):
    yield ["Logged", "Speed (km/h)", "Valve", "State", "Flow"]
    for i in range(count):
        yield [START + dt.timedelta(milliseconds=20 * i), random.gauss(0, 1e3) if i % 7 else "#DIV/0!", sometimes(i % 3 == 0),
               sometimes(random.choice(['a "b", c', "<idle> & läuft"])), sometimes(random.randint(1001, 9999) / 1000)]


names = ["Speed [km/h]", "Valve", "State", "Flow"]
save("plain.xlsx", book_of(mixed(5000)), names)
save("streamed.xlsx", book_of(mixed(50), write_only=True), names)
save("iso.xlsx", book_of(mixed(50), iso_dates=True), names)
book = book_of(mixed(50))
book.epoch = CALENDAR_MAC_1904
save("1904.xlsx", book, names)

days = [START + dt.timedelta(hours=5 * i) for i in range(20)]
save("two-columns.xlsx", book_of([["Date", "Time", "v"]] + [[d.date(), d.time(), 1.5] for d in days]), ["v"], clocks=2)
save("elapsed.xlsx", book_of([["Elapsed", "v"]] + [[d - START, 1.5] for d in days]), ["v"])

book = book_of([["Rig", "B7"], ["Tested", START]])
data = book.create_sheet("Data")
for row in [["Cold start"], [], [None, "Time", CellRichText("T", TextBlock(InlineFont(vertAlign="subscript"), "oil")), "Twice"], [None, "s", "°C"]]:
    data.append(row)
for i in range(30):
    data.append([None, i / 10, 20 + i / 8, "=2*C5"])
    data.cell(data.max_row, 3).number_format = '[Red]0.0 "deg"'
spare = book.create_sheet("Spare")
for row in ["Time", "v"], [0, 1], [1, 2]:
    spare.append(row)
save("second-sheet.xlsx", book, ["Toil [°C]"], 5, 2, sheet="Data", warnings=['for "Spare", set the sheet', "no stored result"])
print(json.dumps(found))
