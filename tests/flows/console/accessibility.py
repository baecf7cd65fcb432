"""What every page of the console must pass in Chromium."""

from axe_playwright_python.base import AXE_SCRIPT

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}

# A stored report is a document of its own, in a sandbox that axe cannot enter.
_AXE = """async () => (await axe.run({iframes: false, resultTypes: ["violations"]})).violations
    .filter(each => ["serious", "critical"].includes(each.impact))
    .map(each => `${each.id}: ${each.nodes[0].html} ${each.nodes[0].failureSummary}`)"""
_OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
_WATCH_FOCUS = """() => {
    const all = "a[href], button, input, select, textarea, summary, [onclick], [role=button]";
    window.unreached = new Set([...document.querySelectorAll(all)].filter(
        each => each.checkVisibility() && !each.matches(":disabled")));
    window.unmarked = [];
    document.addEventListener("keyup", () => {
        const now = document.activeElement;
        if (!unreached.delete(now)) return;
        if (getComputedStyle(now).outlineStyle === "none") unmarked.push(now);
        // Tab stops once in a group of radio buttons, and the arrows do the rest.
        if (now.type === "radio")
            document.getElementsByName(now.name).forEach(each => unreached.delete(each));
    });
    return unreached.size + document.querySelectorAll("[tabindex], iframe").length;
}"""
_KEYBOARD_FAULTS = """() => [
    ...[...unreached].map(each => `Tab does not reach ${each.outerHTML}`),
    ...unmarked.map(each => `focus does not show on ${each.outerHTML}`)]"""
_STOPS_IN_FRAMES = 300


def faults(page):
    """axe's serious findings and sideways scrolling, at desktop and phone width, and each control
    that Tab misses or does not mark. It moves the focus, and leaves the page's size as it was."""
    found, size = [], page.viewport_size
    page.evaluate(AXE_SCRIPT)  # by the debugger, so the page's content policy stays in force
    for small_cells in (PHONE, DESKTOP):
        page.set_viewport_size(small_cells)
        found += [f"at {small_cells['width']} px, {each}" for each in page.evaluate(_AXE)]
        if extra := page.evaluate(_OVERFLOW):
            found.append(f"at {small_cells['width']} px, the page is {extra} px too wide")
    stops = page.evaluate(_WATCH_FOCUS) + _STOPS_IN_FRAMES * (len(page.frames) > 1)
    for _ in range(2 * stops + 2):  # the focus may start anywhere
        page.keyboard.press("Tab")
        if not page.evaluate("unreached.size"):
            break
    found += page.evaluate(_KEYBOARD_FAULTS)
    page.set_viewport_size(size)
    return found


def assert_accessible(page):
    found = faults(page)
    assert not found, "\n".join([page.url, *found])
