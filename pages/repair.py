from ts1core.ui.shell import open_page
from ts1core.ui.views.repair import repair

with open_page("repair", "Repair a photo") as settings:
    repair(settings)
