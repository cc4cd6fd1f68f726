-- Runs when PostgreSQL's volume is new. The tables of MLflow and Optuna clash, so each gets a database.
\getenv password TEAM_PASSWORD
CREATE ROLE team LOGIN PASSWORD :'password';
CREATE DATABASE mlflow OWNER team;
CREATE DATABASE optuna OWNER team;
