"""The check of pages can fail."""

from tests.flows.console.accessibility import faults

PAGE = '<!doctype html><html lang="en"><title>A page</title><main>{}</main>'


def test_each_kind_of_fault_is_found(browser):
    page = browser.new_page()
    page.set_content(PAGE.format("<label>Name <input></label> <button>Send</button>"))
    assert faults(page) == []
    page.set_content(
        PAGE.format(
            '<input><p style="width: 500px">Wide</p><button tabindex="-1">Missed</button>'
            '<button style="outline: none">Unmarked</button>'
        )
    )
    found = "\n".join(faults(page))
    for fault in ("label: <input>", "360 px, the page is", "reach <button tab", "show on <button"):
        assert fault in found
