"""What the learners `sdp` and `sos` share: a task's conditions as sum-of-squares programmes."""
