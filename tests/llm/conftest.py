import pytest

from app.jobs.suggestions import run_suggestions
from app.models.suggestions import Progress
from app.services.suggestions import queue as suggestion_queue
from app.services.votes import queries as vote_queries


@pytest.fixture
def suggest(app, team, model):
    """Runs one suggestion's job in this thread, and returns the suggestion as it ended."""

    def run(feedback_id=None, instruction=None, expect=Progress.DONE):
        feedback_id = feedback_id or team.rated(reason="It is 30 days now")
        with team.operating() as operator:
            vote = vote_queries.get(operator.project, feedback_id)
            public_id = suggestion_queue.ask(operator, vote, instruction).public_id
        with app.app_context():
            run_suggestions()
        with team.operating() as operator:
            ended = suggestion_queue.get(operator.project, public_id)
        assert ended.progress == expect, ended.error
        return ended

    return run
