import pytest


@pytest.fixture
def press(team, reviewer):
    """Posts a decision as the item's form would, having seen the vote as it now is."""

    def post(action, feedback_id, by=reviewer, query="", **form):
        item = team.detail(feedback_id)
        seen = {"seen_status": item["status"], "seen_type": item["feedback_type"]}
        return by.post(f"inbox/{feedback_id}/{action}{query}", **(seen | form))

    return post
