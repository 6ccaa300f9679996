"""Why do these estimators behave as they do?"""

from ipcwvar.ui.common.link import Link
from ipcwvar.ui.learn import choose_lesson, show_lesson
from ipcwvar.ui.runtime.shell import open_page

open_page()
link = Link.of_page()
name = choose_lesson(link)
show_lesson(name, link)
