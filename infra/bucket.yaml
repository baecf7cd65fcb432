AWSTemplateFormatVersion: "2010-09-09"
Description: A private, versioned, encrypted scorecard store, and policies for its four roles.

Resources:
  Store:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      VersioningConfiguration:
        Status: Enabled
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault:
              SSEAlgorithm: AES256
      OwnershipControls:
        Rules:
          - ObjectOwnership: BucketOwnerEnforced
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true

  StoreRules:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref Store
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: OnlyOverTls
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${Store}
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*
            Condition:
              Bool:
                aws:SecureTransport: "false"
          - Sid: VersionsAndLogAreWrittenOnce
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/versions/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/log/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/edits/*
            Condition:
              "Null":
                s3:if-none-match: "true"

  Reader:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Reads the champion and its card, to score, export or serve.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: s3:ListBucket # without it, S3 answers 403 where a key is merely absent
            Resource: !Sub arn:${AWS::Partition}:s3:::${Store}
          - Effect: Allow
            Action: s3:GetObject
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/champion.json
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/log/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/versions/*/version.json
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/versions/*/card.json

  Trainer:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Retrains, compares and monitors. Cannot change the champion.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:ListBucket, s3:GetObject]
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${Store}
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*
          - Effect: Allow
            Action: s3:PutObject
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/versions/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/monitoring/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/comparisons/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/edits/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/alerts/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/verified-only.json
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/conditional-write-check

  Publisher:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Approves, rejects, rolls back and verifies. Cannot write a card.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:ListBucket, s3:GetObject]
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${Store}
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*
          - Effect: Allow
            Action: s3:PutObject
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/champion.json
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/log/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/edits/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/alerts/*
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/verified-only.json
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*/conditional-write-check

  Restorer:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Hides a damaged file and writes an earlier copy anew. Cannot erase history.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - s3:ListBucket
              - s3:ListBucketVersions
              - s3:GetObject
              - s3:GetObjectVersion
              - s3:DeleteObject
              - s3:PutObject
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${Store}
              - !Sub arn:${AWS::Partition}:s3:::${Store}/*

Outputs:
  Store:
    Description: The value for SCORECARD_STORE.
    Value: !Sub s3://${Store}
  Reader:
    Value: !Ref Reader
  Trainer:
    Value: !Ref Trainer
  Publisher:
    Value: !Ref Publisher
  Restorer:
    Value: !Ref Restorer
