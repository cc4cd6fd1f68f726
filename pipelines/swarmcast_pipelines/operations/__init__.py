"""What the commands do, apart from the stages: start a project, and show, choose, serve and monitor its champion."""
