"""Working the order form as a planner would."""

import re


def field(within, label):
    return within.get_by_label(re.compile(rf"^\s*{re.escape(label)}")).first


def fill(within, values):
    for label, value in values.items():
        control = field(within, label)
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(value)
        else:
            control.fill(value)


def step(page, place):
    return page.locator(".step").nth(place - 1)


def press(within, button):
    within.get_by_role("button", name=button, exact=True).click()


def press_and_leave(page, button):
    """The form leads to the order's page once the cell has taken the event."""
    press(page, button)
    page.wait_for_url("**/orders/**")
