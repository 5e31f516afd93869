from pathlib import PurePath

import streamlit as st

from ts1core.limits import MAX_CELLS
from ts1core.tables.files.reading import read_table
from ts1core.tables.files.workbook import Workbook
from ts1core.tables.fitting import empty_lines
from ts1core.tables.sample import sample_csv
from ts1core.ui.controls.table_reading import choose_columns, choose_sheet, reading_choices
from ts1core.ui.live.player import board, controls, download, player_for
from ts1core.ui.server.uploads import Upload, remembered, upload
from ts1core.ui.shell import open_page, plain, show_notices
from ts1core.ui.views.table import TableShow

with open_page("table", "Fill the gaps in a table") as settings:
    with st.sidebar:
        help = f"CSV, TSV or xlsx, up to {MAX_CELLS:,} cells, with a row per record."
        own = upload("table", "Your table", help)
        file = own or Upload("sample", "stations.csv", sample_csv())
        columns_place = st.container()
        choices = reading_choices(file)
    table = remembered(
        "table.read", (file.identity, choices), lambda: read_table(file.data, choices)
    )
    with columns_place:
        if isinstance(table.source, Workbook):
            choose_sheet(file, table.source)
        chosen = choose_columns(table, (file.identity, choices))
    header = (
        "no header" if table.header_row is None else f"the header in row {table.header_row + 1}"
    )
    origin = "Read as" if own else "A sample of invented weather stations, read as"
    st.markdown(
        plain(
            f"{origin} {table.source.description}, with {header} and "
            f"{table.row_numbers.size:,} rows. {' '.join(table.left_out(chosen))}"
        )
    )
    player = player_for(
        "table", settings, (file.identity, choices, tuple(chosen)), lambda: TableShow(table, chosen)
    )
    names = [table.columns[index].name for index in chosen]
    show_notices([*table.notices, *empty_lines(player.show.matrix, table.row_numbers + 1, names)])
    with st.container(horizontal=True):
        controls("table", player, settings, pace="rising")
        name = PurePath(file.name)
        download(
            "Result",
            player.show.result_file,
            f"{name.stem}-filled{name.suffix}",
            player.show.finished,
        )
    board("table", player)
